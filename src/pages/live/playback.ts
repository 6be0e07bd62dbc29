// Says that the drive is a replay or a simulation, and lets the reader pause it.
import { button, el, fill } from '../common/dom.ts';
import { percent } from '../format.ts';
import type { Panel, View } from './panel.ts';

export function playbackPanel(view: View): Panel {
  const [kind, detail] = [el('b'), el('span')];
  const toggle = button('Pause', 'Pause or resume the drive', () => {
    // The answer comes as an event, to every open page. A unit that has gone is told by the banner.
    fetch(view.playback?.paused ? 'resume' : 'pause', { method: 'POST' }).catch(() => {});
  });
  const element = el('div.playback', el('p', kind, detail), toggle);
  return {
    element,
    update(): void {
      const { playback } = view;
      element.hidden = playback === null;
      if (!playback) return;
      const { name, speed, paused, progress } = playback;
      fill(kind, playback.kind === 'replay' ? 'Replay' : 'Simulation', paused ? ', paused' : null);
      const words = [progress !== null && percent(progress), speed !== 1 && `×${speed}`, name];
      fill(detail, words.filter(Boolean).join(' · '));
      fill(toggle, paused ? 'Resume' : 'Pause');
    },
  };
}
