// One server's process: main.js <file> <export> <settings as JSON>. It ends with its parent.
const [file, name, settings] = process.argv.slice(2);
const apps = await import(`./${file}.js`);
const port = await apps[name](JSON.parse(settings));

process.on('message', ({ collect }) => {
  // A second pass frees what the first one's finalizers let go of.
  if (collect) for (let pass = 0; pass < 2; pass++) globalThis.gc();
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed, external } = process.memoryUsage();
  const peakRss = process.resourceUsage().maxRSS * 1024;
  process.send({ cpuSeconds: (user + system) / 1e6, rss, peakRss, heap: heapUsed + external });
});
process.on('disconnect', () => process.exit());
process.send(port);
