import { type Model, ResourceList } from '../protocol/resource.ts';
import { FILE_MODEL } from './files/model/system.ts';

export const MODELS = new ResourceList<Model>(FILE_MODEL);
