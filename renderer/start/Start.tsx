import { FileCode, FileText, FolderOpen, type LucideIcon, Mail, Package, Split, Timer } from 'lucide-react';
import type { ReactElement } from 'react';
import type { Sample } from '../../server/contract/index.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import mark from '../mark.svg';
import { openPath, openSample } from '../state/lifecycle.ts';
import { baseName } from '../state/paths.ts';
import { useSession } from '../state/session.ts';
import { complain } from '../state/ui.ts';
import './Start.css';

const ICONS = { folder: FolderOpen, program: FileCode, package: Package };

/** By a sample's first topic. */
const SUBJECTS: Readonly<Record<string, { icon: LucideIcon; tone: number }>> = {
  threads: { icon: Split, tone: 1 },
  async: { icon: Timer, tone: 2 },
  files: { icon: FileText, tone: 3 },
  messages: { icon: Mail, tone: 4 },
};

function Card({ sample: { name, title, summary, topics } }: { sample: Sample }): ReactElement {
  const { icon: Icon, tone } = SUBJECTS[topics[0]] ?? SUBJECTS.threads;
  return (
    <li>
      <button type="button" className={`sample tone-${tone}`} onClick={() => openSample(name).catch(complain)}>
        <Icon />
        <strong>{title}</strong>
        <span className="sample-topic">{topics[1] ?? topics[0]}</span>
        <span className="sample-text">{summary}</span>
      </button>
    </li>
  );
}

export function Start(): ReactElement {
  const samples = useSession((session) => session.samples);
  const recents = useSession((session) => session.recents);
  return (
    <main className="start-page">
      <div className="start-side">
        <h1>
          <img src={mark} alt="" />
          Heddle
        </h1>
        <p>Finds the schedule that breaks your Node.js program, and steps through it both ways.</p>
        <div className="start-actions">
          <CommandButton id="file.open" icon={FileCode} look="primary">
            Open a program or package…
          </CommandButton>
          <CommandButton id="file.openFolder" icon={FolderOpen}>
            Open a folder…
          </CommandButton>
        </div>
        <h2>Recent</h2>
        {recents.length === 0 && <span className="faint">What you open is listed here.</span>}
        <ul aria-label="Recent">
          {recents.map(({ path, kind }) => {
            const Icon = ICONS[kind];
            return (
              <li key={path}>
                <button type="button" className="row" title={path} onClick={() => openPath(path).catch(complain)}>
                  <Icon className="muted" />
                  <span className="clip">{baseName(path)}</span>
                  <span className="clip grow faint">{baseName(path.slice(0, -baseName(path).length))}</span>
                </button>
              </li>
            );
          })}
        </ul>
      </div>
      <div className="start-gallery">
        <h2>Samples</h2>
        <p>Each passes nearly every time on plain Node. Pick one, then press Explore.</p>
        <ul aria-label="Samples">
          {samples.map((sample) => (
            <Card key={sample.name} sample={sample} />
          ))}
        </ul>
      </div>
    </main>
  );
}
