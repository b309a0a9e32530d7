// Virtual vehicles of vda-5050-lib. Argument: {port, vehicles: {name: [x, y]}, options}.
// Input, a line each: [command, name, ...arguments]. Output, a line each: every vehicle's position,
// or a list with what has become of an action.
"use strict";
const readline = require("readline");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const { port, vehicles, options } = JSON.parse(process.argv[2]);
const TICK_RATE = 40;
const fleet = new Map();

const adapters = new Map();

class WatchedAdapter extends VirtualAgvAdapter {
  attach(context) {
    super.attach(context);
    adapters.set(this.options.name, this);
    this.vehicleState.currentLoad = this.options.load;
  }

  executeAction(context) {
    const { actionId, actionType, actionParameters = [] } = context.action;
    const tell = (status) => {
      const { x, y } = this.vehicleState.position;
      const parameters = Object.fromEntries(actionParameters.map(({ key, value }) => [key, value]));
      const event = { vehicle: this.options.name, actionId, actionType, parameters, status, x, y };
      if (context.scope !== "instant") console.log(JSON.stringify([event]));
    };
    const update = context.updateActionStatus;
    context.updateActionStatus = (change) => {
      if (["FINISHED", "FAILED"].includes(change.actionStatus)) tell(change.actionStatus);
      update(change);
    };
    tell("STARTED");
    super.executeAction(context);
  }
}

// The library still hands on messages while it disconnects, and then throws as it answers them.
class StoppableController extends AgvController {
  subscribe(topic, handler) {
    return super.subscribe(topic, (...message) => this.isStarted && handler(...message));
  }
}

async function boot(name, x, y, own) {
  const controller = new StoppableController(
    { manufacturer: "acme", serialNumber: name },
    {
      interfaceName: "uagv",
      vdaVersion: "2.0.0",
      transport: { brokerUrl: `mqtt://127.0.0.1:${port}`, reconnectPeriod: 300 },
    },
    { agvAdapterType: WatchedAdapter, publishVisualizationInterval: 0 },
    {
      initialPosition: { mapId: "map", x, y, theta: 0, lastNodeId: "" },
      // Each keeps its own pace.
      vehicleSpeed: 3 + (Math.max(0, Object.keys(vehicles).indexOf(name)) % 4),
      tickRate: TICK_RATE,
      name,
      ...options,
      ...own,
    },
  );
  await controller.start();
  fleet.set(name, controller);
}

const commands = {
  // It forgets its order, and comes back where it was or where it is put.
  async reboot(name, place) {
    await fleet.get(name).stop();
    const { x, y } = fleet.get(name).currentState.agvPosition;
    await boot(name, ...(place ?? [x, y]));
  },
  // The same, as soon as it is well clear of any cell's centre.
  reboot_under_way(name) {
    const timer = setInterval(() => {
      const { x, y } = fleet.get(name).currentState.agvPosition;
      if (Math.abs((x % 1) - 0.5) + Math.abs((y % 1) - 0.5) > 0.3) {
        clearInterval(timer);
        commands.reboot(name);
      }
    }, 5);
  },
  join: (name, place, own) => boot(name, ...place, own),
  // It stops for good, as soon as it drives with a load.
  die(name) {
    const timer = setInterval(async () => {
      const { isDriving, currentLoad } = adapters.get(name).vehicleState;
      if (isDriving && currentLoad) {
        clearInterval(timer);
        await fleet.get(name).stop();
        console.log(JSON.stringify([{ vehicle: name, status: "DEAD", parameters: {} }]));
      }
    }, 5);
  },
  // A dead one is carried off the floor, or to a place where it starts again with its load.
  async tow(name, place) {
    fleet.delete(name);
    if (place) await boot(name, ...place, { load: adapters.get(name).vehicleState.currentLoad });
  },
  stop: (name) => fleet.get(name).stop(),
  field: (name, violated) =>
    fleet.get(name).updateSafetyStatus({ eStop: "NONE", fieldViolation: violated }),
};

function report() {
  const positions = [...fleet].map(([name, controller]) => {
    const { x, y } = controller.currentState.agvPosition;
    return [name, [x, y]];
  });
  console.log(JSON.stringify(Object.fromEntries(positions)));
}

Promise.all(Object.entries(vehicles).map(([name, place]) => boot(name, ...place))).then(() => {
  setInterval(report, 1000 / (options.tickRate ?? TICK_RATE));
  readline
    .createInterface({ input: process.stdin })
    .on("line", (line) => {
      const [command, ...rest] = JSON.parse(line);
      commands[command](...rest);
    })
    .on("close", () => process.exit(0));
});
