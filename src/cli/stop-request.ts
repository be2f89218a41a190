// How a command that serves until it is told to stop hears of that.

/**
 * Gives the cause. The same signal again ends the process at once. A parent with a channel to this process takes
 * it along when it dies.
 */
export function stopRequest(): Promise<string> {
  return new Promise((resolve) => {
    for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.once(event, () => resolve(event));
    if (process.connected === false) resolve('disconnect');
  });
}
