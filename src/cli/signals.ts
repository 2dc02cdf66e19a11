/** Resolves at the first SIGTERM or SIGINT. Later ones are ignored: a stop takes a second at most. */
export function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    process.on('SIGTERM', resolve).on('SIGINT', resolve);
  });
}
