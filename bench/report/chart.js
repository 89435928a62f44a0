const WIDTH = 760;
const BARS_LEFT = 200;
const LONGEST_BAR = 380;
const LINE = 22;

const escapeXml = (text) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function text(x, line, content, attributes = '') {
  return `<text x="${x}" y="${line * LINE + 15}" ${attributes}>${escapeXml(content)}</text>`;
}

function bar({ server, perCpuSecond, ratio }, fastest, line) {
  const width = Math.round((perCpuSecond / fastest) * LONGEST_BAR);
  const fill = server.startsWith('Drover') ? '#b4531a' : '#8a949e';
  const rate = Math.round(perCpuSecond).toLocaleString('en');
  return [
    text(BARS_LEFT - 8, line, server, 'text-anchor="end"'),
    `<rect x="${BARS_LEFT}" y="${line * LINE + 3}" width="${width}" height="16" fill="${fill}"/>`,
    text(BARS_LEFT + width + 8, line, ratio ? `${rate} (${ratio.median.toFixed(2)} x)` : rate),
  ];
}

/** A bar for each server, under the first load generator of each scenario. */
export function drawChart(results) {
  const parts = [text(12, 0.5, 'Requests per second of server CPU', 'font-size="16"')];
  let line = 2;
  for (const { title, comparisons } of results.filter((result) => result.comparisons)) {
    const [{ load, rows }] = comparisons;
    const fastest = Math.max(...rows.map((row) => row.perCpuSecond));
    parts.push(text(12, line++, `${title} (${load})`, 'font-weight="bold"'));
    for (const row of rows) parts.push(...bar(row, fastest, line++));
    line += 0.5;
  }
  const size = `width="${WIDTH}" height="${line * LINE}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">
<title>Requests per second of server CPU</title>
<rect ${size} fill="white"/>
${parts.join('\n')}
</svg>
`;
}
