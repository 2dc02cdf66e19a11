/** The two suites share a file so that they share one engine and one build. */
import { afterAll, beforeAll, describe } from 'vitest';
import { describeWith } from '../support/needs.js';
import { composeSuite } from './compose-suite.js';
import { Engine } from './engine.js';
import { imageSuite } from './image-suite.js';

const BUILD_LIMIT_MS = 600_000;

describeWith(['docker'], 'in Docker', () => {
  const engine = new Engine();

  beforeAll(async () => {
    await engine.start();
    await engine.docker('compose', 'build');
    // Compose has built the same Dockerfile with BuildKit.
    await engine.buildWithoutBuildKit('--build-arg', 'NODE_IMAGE', '--tag', 'eped', '.');
  }, BUILD_LIMIT_MS);
  afterAll(() => engine.stop());

  describe('the image', () => imageSuite(engine));
  describe('the Compose lab', () => composeSuite(engine));
});
