import { FileCode, FolderOpen, Package } from 'lucide-react';
import type { ReactElement } from 'react';
import type { Sample } from '../../server/contract.ts';
import { CommandButton } from '../app/CommandButton.tsx';
import mark from '../mark.svg';
import { openPath, openSample } from '../state/lifecycle.ts';
import { baseName } from '../state/paths.ts';
import { useSession } from '../state/session.ts';
import { complain } from '../state/ui.ts';
import './Start.css';

const ICONS = { folder: FolderOpen, program: FileCode, package: Package };

function Card({ sample: { name, title, summary, topics } }: { sample: Sample }): ReactElement {
  return (
    <li>
      <button type="button" className="sample" onClick={() => openSample(name).catch(complain)}>
        <strong>{title}</strong>
        <span className="sample-topic">{topics.slice(0, 2).join(' · ')}</span>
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
        <p>Each is plain Node, and passes nearly every time. Pick one, then press Explore.</p>
        <ul aria-label="Samples">
          {samples.map((sample) => (
            <Card key={sample.name} sample={sample} />
          ))}
        </ul>
      </div>
    </main>
  );
}
