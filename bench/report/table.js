function formatCell(value) {
  if (typeof value !== 'number') return value;
  const digits = Math.abs(value) < 10 && !Number.isInteger(value) ? 2 : 0;
  return value.toLocaleString('en', {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** Rows of objects as aligned text, with their keys as the head. */
function formatTable(rows) {
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(formatCell))];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  const pad = (cell, column) => cell[column === 0 ? 'padEnd' : 'padStart'](widths[column]);
  return lines.map((line) => `  ${line.map(pad).join('  ')}`).join('\n');
}

const verdict = (met) => (met ? 'met' : 'MISSED');

export function formatComparison(title, { load, baseline, atLeast, met, rows }) {
  const table = rows.map(({ server, perSecond, perCpuSecond, p99, rss, ratio }) => ({
    server,
    'req/s': perSecond,
    'req/s of CPU': perCpuSecond,
    'p99 ms': p99,
    'RSS MB': rss / 2 ** 20,
    ...(ratio && {
      [`x ${baseline}`]: ratio.median.toFixed(2),
      spread: `${ratio.min.toFixed(2)}–${ratio.max.toFixed(2)}`,
    }),
  }));
  const target = atLeast ? `\n  At least ${atLeast} x ${baseline}: ${verdict(met)}` : '';
  return `${title} (${load})\n${formatTable(table)}${target}\n`;
}

export function formatProbe(title, { rows, met }) {
  return `${title}: ${verdict(met)}\n${formatTable(rows)}\n`;
}
