// Each SIGUSR2 moves this process's time of day by the next of CLOCK_JUMPS, in milliseconds.
const jumps = process.env.CLOCK_JUMPS.split(',').map(Number);
let offset = 0;

const { now } = Date;
globalThis.Date = class extends Date {
  constructor(...args) {
    super(...(args.length > 0 ? args : [now() + offset]));
  }

  static now() {
    return now() + offset;
  }
};

process.on('SIGUSR2', () => {
  offset += jumps.shift();
  console.error('jumped');
});
