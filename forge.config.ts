// The one packaging config. Forge lays out the app, and electron-builder turns that into installers.
import { join } from 'node:path';
import { MakerBase, type MakerOptions } from '@electron-forge/maker-base';
import type { ForgeConfig, ForgePlatform } from '@electron-forge/shared-types';
import { buildForge, type Configuration, type PackagerOptions } from 'electron-builder';

const APP_ID = 'dev.heddle.app';
const EXECUTABLE = 'heddle';
const PACKAGE_TYPE = { extension: 'heddle', name: 'Heddle replay package', mimeType: 'application/x-heddle' };

/** Everything that the app reads when it runs. Forge prunes node_modules to the dependencies. */
const SHIPPED = /^(\/package\.json|\/(dist|samples|assets|node_modules)(\/.*)?)?$/;

const INSTALLERS: Configuration = {
  appId: APP_ID,
  productName: 'Heddle',
  executableName: EXECUTABLE,
  publish: null,
  fileAssociations: { ext: PACKAGE_TYPE.extension, name: PACKAGE_TYPE.name, mimeType: PACKAGE_TYPE.mimeType },
  linux: { icon: 'assets/icon.png', category: 'Development' },
  mac: { icon: 'assets/icon.icns' },
  win: { icon: 'assets/icon.ico' },
  // NSIS registers file types only in a per-machine install.
  nsis: { oneClick: false, perMachine: true },
};

/** What electron-builder is asked to make of one laid-out app. */
export function installerJob(options: MakerOptions): [{ dir: string }, PackagerOptions] {
  const { dir, appName, makeDir, targetPlatform, targetArch } = options;
  const config = { ...INSTALLERS, directories: { output: makeDir } };
  if (targetPlatform === 'linux') return [{ dir }, { linux: [`AppImage:${targetArch}`], config }];
  if (targetPlatform === 'win32') return [{ dir }, { win: [`nsis:${targetArch}`], config }];
  return [{ dir: join(dir, `${appName}.app`) }, { mac: [`dmg:${targetArch}`], config }];
}

class BuilderMaker extends MakerBase<object> {
  name = 'electron-builder';
  defaultPlatforms: ForgePlatform[] = ['linux', 'darwin', 'win32'];

  override isSupportedOnCurrentPlatform(): boolean {
    return true;
  }

  override make(options: MakerOptions): Promise<string[]> {
    return buildForge(...installerJob(options));
  }
}

const config: ForgeConfig = {
  packagerConfig: {
    name: 'Heddle',
    executableName: EXECUTABLE,
    appBundleId: APP_ID,
    appCategoryType: 'public.app-category.developer-tools',
    icon: 'assets/icon',
    // Workers, child processes, native parsers and the samples are all opened by path, so they stay plain files.
    asar: false,
    ignore: (path) => !SHIPPED.test(path),
    // electron-builder does not touch an app that is already laid out, so macOS learns of the file type here.
    extendInfo: {
      CFBundleDocumentTypes: [
        {
          CFBundleTypeName: PACKAGE_TYPE.name,
          CFBundleTypeExtensions: [PACKAGE_TYPE.extension],
          CFBundleTypeRole: 'Viewer',
          LSHandlerRank: 'Owner',
        },
      ],
    },
  },
  // The native parsers use Node-API, which is the same under Electron.
  rebuildConfig: { onlyModules: [] },
  makers: [new BuilderMaker()],
};

export default config;
