//! Treats a bare driver as a loader would, and notes what it does.

use super::probe::{Probe, Source};
use super::recorder::ICD_LOADER_MAGIC;
use super::set_up::Built;
use crate::protocol::{Action, Job, Refusal};
use ash::vk::{self, Handle};
use std::collections::BTreeSet;
use vkproc_registry::Version;
use vkproc_suite::{Answer, DriverReport, InstanceConfiguration, Query};

impl Probe {
    /// It leaves its objects alive, so the worker is used up.
    pub(super) fn inspect_driver(&mut self, job: &Job, versions: &[Version]) -> DriverReport {
        let mut report = DriverReport {
            negotiations: self.library.negotiation.into_iter().collect(),
            ..DriverReport::default()
        };
        if self.enter(
            Action::LookUp,
            Query::NullInstance,
            c"vk_icdGetPhysicalDeviceProcAddr",
        ) {
            report.unresolved = self.library.unresolved_interface_functions();
        }
        report.refused_versions = versions
            .iter()
            .copied()
            .filter(|&version| self.refuses(version))
            .collect();
        // A driver that refuses the oldest too objects to something else.
        if report.refused_versions.first() == versions.first() {
            report.refused_versions.clear();
        }
        let mut built = Built::default();
        let _ = self.build(job, &mut built);
        report.of_physical_device = self
            .library
            .get_physical_device_proc_addr
            .map(|_| BTreeSet::new());
        let Some(instance) = built.instance else {
            return report;
        };
        let mut answers = Vec::new();
        self.ask(job, Source::Instance(instance), &mut answers);
        report.of_instance = (0..answers.len())
            .filter(|&name| matches!(answers[name], Answer::Code(_)))
            .collect();
        report.of_physical_device = self.library.get_physical_device_proc_addr.map(|look_up| {
            let resolves = |&index: &usize| {
                let name = &self.names[index];
                // SAFETY: the instance is alive, and the name is a C string.
                self.enter(Action::Inspect, Query::Instance, name)
                    && unsafe { look_up(instance, name.as_ptr()) }.is_some()
            };
            (0..job.name_count).filter(resolves).collect()
        });
        let mut objects = vec![("vkCreateInstance", instance.as_raw())];
        if let Some(device) = built.device {
            objects.extend([
                ("vkEnumeratePhysicalDevices", device.physical.as_raw()),
                ("vkCreateDevice", device.handle.as_raw()),
            ]);
            if let Some(Ok((queue, buffer))) = job
                .queries
                .contains(&Query::Device)
                .then(|| self.children(device))
            {
                objects.extend([
                    ("vkGetDeviceQueue", queue.as_raw()),
                    ("vkAllocateCommandBuffers", buffer.as_raw()),
                ]);
            }
        }
        report.objects = objects
            .into_iter()
            .filter(|&(_, handle)| handle != 0)
            .filter_map(|(command, handle)| {
                let name = std::ffi::CString::new(command).ok()?;
                self.enter(Action::Proof, Query::Instance, &name).then(|| {
                    (
                        command.into(),
                        // SAFETY: a dispatchable handle points to at least a word.
                        unsafe { *(handle as usize as *const usize) } as u32 == ICD_LOADER_MAGIC,
                    )
                })
            })
            .collect();
        report
    }

    fn refuses(&mut self, version: Version) -> bool {
        match self.create_instance(&InstanceConfiguration {
            api_version: Some(version),
            extensions: [].into(),
        }) {
            Ok(instance) => {
                let _ = self.destroy(Source::Instance(instance));
                false
            }
            Err(refusal) => {
                refusal
                    == Refusal::Returned {
                        command: "vkCreateInstance".into(),
                        result: format!("VK_{:?}", vk::Result::ERROR_INCOMPATIBLE_DRIVER),
                    }
            }
        }
    }
}
