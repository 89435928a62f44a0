import cluster, { type Worker } from 'node:cluster';

/** Keeps `count` workers running until a signal comes, and ends when the last one has drained. */
export function supervise(count: number): void {
  if (!Number.isInteger(count) || count < 1) throw new Error('WORKERS must be 1 or more');
  const serving = new Set<Worker>();
  let stopping = false;

  function stopAll(): void {
    stopping = true;
    // Not `worker.kill()`, which would close the worker's server behind the listener's back.
    for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill('SIGTERM');
  }

  cluster.on('listening', (worker, { port }) => {
    serving.add(worker);
    if (serving.size === count) console.log(`${count} workers on http://127.0.0.1:${port}`);
  });
  cluster.on('exit', (worker, code) => {
    const wasServing = serving.delete(worker);
    if (wasServing && !stopping) {
      cluster.fork();
    } else if (code || !stopping) {
      // One that could not start would only fail again.
      process.exitCode = 1;
      stopAll();
    }
  });

  process.on('SIGTERM', stopAll).on('SIGINT', stopAll);
  for (let started = 0; started < count; started++) cluster.fork();
}
