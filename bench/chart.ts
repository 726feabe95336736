import { PEERS } from './peers.js';
import { figure, type Race } from './report.js';

const [PANEL, LABEL, BAR, LINE] = [420, 84, 270, 20];

/** One panel of bars for each race, in searches a second, so that longer is better. */
export function chart(races: readonly Race[]): string {
  const height = 46 + LINE * (PEERS.length + 1);
  const panels = races.flatMap(({ name, ours, peers }, i) => {
    const [x, y] = [12 + (i % 2) * PANEL, 52 + Math.floor(i / 2) * height];
    const times = [ours, ...peers];
    const fastest = Math.min(...times.filter(Number.isFinite));
    const bars = ['ours', ...PEERS].map((label, n) => {
      const [time, top] = [times[n]!, y + 10 + n * LINE];
      const width = Number.isNaN(time) ? 0 : (BAR * fastest) / time;
      return [
        `<text x="${x + LABEL - 6}" y="${top + 12}" text-anchor="end">${label}</text>`,
        `<rect x="${x + LABEL}" y="${top}" width="${width.toFixed(1)}" height="${LINE - 5}" fill="${n === 0 ? '#1f6feb' : '#9aa4b2'}"/>`,
        `<text x="${(x + LABEL + width + 5).toFixed(1)}" y="${top + 12}">${Number.isNaN(time) ? 'missing' : `${figure(1000 / time)}`}</text>`,
      ].join('');
    });
    return [`<text x="${x + LABEL}" y="${y}" font-weight="bold">${name}</text>`, ...bars];
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${2 * PANEL} ${30 + Math.ceil(races.length / 2) * height}" font-family="sans-serif" font-size="12" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="22" font-size="15" font-weight="bold">Exact top 10: searches a second, one at a time</text>
${panels.join('\n')}
</svg>
`;
}
