import { ResourceList, type Words } from '../protocol/resource.ts';
import { FILE_WORDS } from './files/words.ts';
import { NET_WORDS } from './net/words.ts';
import { PROCESS_WORDS } from './process/words.ts';
import { SERVICE_WORDS } from './service/words.ts';

export const WORDS = new ResourceList<Words>(FILE_WORDS, NET_WORDS, SERVICE_WORDS, PROCESS_WORDS);
