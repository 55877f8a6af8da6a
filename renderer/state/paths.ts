import type { Location } from '../../engine/protocol/source.ts';

// Paths may come from another platform, in a package, so both separators count.

export const baseName = (path: string): string => path.split(/[\\/]/).findLast((part) => part !== '') ?? path;

export const isInside = (root: string, path: string): boolean =>
  path.startsWith(root) && (/[\\/]$/.test(root) || /[\\/]/.test(path[root.length] ?? ''));

export const relativeTo = (root: string, path: string): string =>
  isInside(root, path) ? path.slice(root.length).replace(/^[\\/]/, '') : path;

export const shortPlace = ({ file, line }: Pick<Location, 'file' | 'line'>): string => `${baseName(file)}:${line}`;

export const isProgram = (path: string): boolean => /\.[cm]?[jt]s$/.test(path) && !/\.d\.[cm]?ts$/.test(path);

export const isPackage = (path: string): boolean => path.endsWith('.heddle');
