import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const project = (name, include, testTimeout) => ({ test: { name, include, testTimeout, hookTimeout: testTimeout } });

export default defineConfig({
  test: {
    // Most tests wait for a process or a timer, so even two cores keep two busy.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      project(
        'unit',
        [
          'test/*.test.ts',
          'test/{api,box,cli,config,core,deploy,firmware,hal,maps,ports,profiles,text,tools}/*.test.ts',
        ],
        30000,
      ),
      project('browser', ['test/panel/*.test.ts'], 60000),
      project('package', ['test/package/*.test.ts'], 600000),
      project('endurance', ['test/endurance/*.test.ts'], process.env.ENDURANCE ? 3600000 : 120000),
      project('image', ['test/image/*.test.ts'], 1800000),
      project('interop', ['test/interop/*.test.ts'], 60000),
    ],
  },
});
