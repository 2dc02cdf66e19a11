const isUnavailable = (name) => name.includes('[needs GoBGP 4, which could not be installed');

/**
 * Lists skipped suites, whose names say what they need. With EPED_NO_SKIPS they fail the run,
 * unless the installer has tried for their tool and could not get it.
 */
export default class SkipReporter {
  onTestRunEnd(modules) {
    const skipped = new Set();
    for (const module of modules) {
      for (const test of module.children.allTests('skipped')) {
        if (test.fullName.includes('[needs ')) skipped.add(test.fullName.replace(/\] > .*/, ']'));
        else if (process.env.EPED_NO_SKIPS) skipped.add(test.fullName);
      }
    }
    if (skipped.size === 0) return;
    console.log(`Skipped:\n${[...skipped].map((name) => `  ${name}`).join('\n')}`);
    if (process.env.EPED_NO_SKIPS && ![...skipped].every(isUnavailable)) {
      console.error('EPED_NO_SKIPS is set, so a skipped suite is a failure.');
      process.exitCode = 1;
    }
  }
}
