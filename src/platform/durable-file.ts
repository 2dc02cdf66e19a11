/** Changes to the disk that survive a crash or a power cut. */
import { mkdir, open, realpath, rename, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';

/** Afterwards the file is wholly old or wholly new; once this resolves, new. */
export async function replaceFile(name: string, content: string): Promise<void> {
  // Renaming over a link would leave its target behind, stale and still valid.
  const path = await realpath(name).catch(() => name);
  const draft = `${path}.new`;
  try {
    const file = await open(draft, 'w', 0o640);
    try {
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
  } catch (error) {
    // Half a draft only takes room from a disk that may be full. The first error is the one to tell.
    await rm(draft, { force: true }).catch(() => undefined);
    throw error;
  }
  await syncFolder(dirname(path));
}

export async function makeFolder(path: string): Promise<void> {
  const folder = resolve(path);
  const firstMade = await mkdir(folder, { recursive: true, mode: 0o750 });
  if (firstMade === undefined) return;
  for (let made = folder; made.length >= firstMade.length; made = dirname(made)) {
    await syncFolder(dirname(made));
  }
}

/** A name is on disk only once the folder that holds it is. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}
