import fc from 'fast-check';

// Property tests repeat exactly. EPED_SEED explores other inputs.
fc.configureGlobal({ seed: Number(process.env.EPED_SEED ?? 9086) });
