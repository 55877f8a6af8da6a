import { type Model, ResourceList } from '../protocol/resource.ts';
import { FILE_MODEL } from './files/model/system.ts';
import { NET_MODEL } from './net/model/network.ts';
import { PROCESS_MODEL } from './process/model/processes.ts';
import { SERVICE_MODEL } from './service/model/services.ts';

export const MODELS = new ResourceList<Model>(FILE_MODEL, NET_MODEL, SERVICE_MODEL, PROCESS_MODEL);
