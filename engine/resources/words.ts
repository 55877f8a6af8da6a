import { ResourceList, type Words } from '../protocol/resource.ts';
import { FILE_WORDS } from './files/words.ts';

export const WORDS = new ResourceList<Words>(FILE_WORDS);
