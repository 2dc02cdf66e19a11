import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';

/** Awaits `step(name)` at each point of replacing a file. What it throws, the daemon gets. */
export function onDiskStep(step) {
  const { open, rename } = fs;
  const around = async (name, act) => {
    await step(`before ${name}`);
    const result = await act();
    await step(`after ${name}`);
    return result;
  };
  fs.rename = (...args) => around('rename', () => rename(...args));
  fs.open = async (path, flags, mode) => {
    const kind = flags === 'w' ? 'file' : 'folder';
    const handle = await around(`${kind} open`, () => open(path, flags, mode));
    const sync = handle.sync.bind(handle);
    handle.sync = () => around(`${kind} fsync`, sync);
    handle.writeFile = async (text) => {
      const half = text.length >> 1;
      await around('half a write', () => handle.write(text.slice(0, half)));
      await handle.write(text.slice(half));
    };
    return handle;
  };
  syncBuiltinESMExports();
}
