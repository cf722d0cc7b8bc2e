//! The bar that a terminal shows while the configurations run. Only the installed program has one.

pub(super) struct Progress {
    #[cfg(feature = "program")]
    bar: indicatif::ProgressBar,
}

#[cfg(feature = "program")]
impl Progress {
    pub(super) fn new(trials: usize) -> anyhow::Result<Self> {
        let style = indicatif::ProgressStyle::with_template(
            "{bar:30} {pos}/{len} configurations, {eta} left",
        )?;
        let bar = indicatif::ProgressBar::new(trials as u64)
            .with_style(style)
            .with_finish(indicatif::ProgressFinish::AndClear);
        Ok(Self { bar })
    }

    pub(super) fn count_trial(&self) {
        self.bar.inc(1);
    }
}

#[cfg(not(feature = "program"))]
impl Progress {
    pub(super) fn new(_trials: usize) -> anyhow::Result<Self> {
        Ok(Self {})
    }

    pub(super) fn count_trial(&self) {}
}
