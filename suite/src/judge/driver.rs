//! The loader and driver interface.

use super::context::Context;
use crate::{Answer, Answers, Expect, ICD_LOADER_MAGIC, Observed, Query, Rule};
use vkproc_registry::{Level, Version};

impl Context<'_> {
    /// Makes a fault of the driver's interface as a whole. Released expectations list those under
    /// vkGetInstanceProcAddr.
    fn fault_of_interface(&mut self, rule: Rule, observed: Observed, text: String) {
        self.fault_of(
            "vkGetInstanceProcAddr",
            Query::NullInstance,
            rule,
            observed,
            text,
        );
    }

    pub(super) fn negotiation(&mut self, answer: Option<u32>) {
        self.interface = answer;
        if let Some((offered, answer)) = self
            .offered_interface()
            .zip(answer)
            .filter(|(offered, answer)| answer > offered)
        {
            let text = format!("it was offered {offered}, and answered {answer}");
            self.fault_of_interface(Rule::DriverNegotiation, Observed::WrongOutput, text);
        }
    }

    pub(super) fn driver_functions(&mut self, unresolved: &[String]) {
        let interface = self.interface.unwrap_or(1);
        if interface < 5 && self.trial.profile.capabilities.newest_header() >= Version::V1_1 {
            let text = format!("it supports interface {interface}");
            self.fault_of_interface(Rule::DriverInterfaceTooOld, Observed::WrongOutput, text);
        }
        if interface >= 7 && !unresolved.is_empty() {
            self.fault_of_interface(
                Rule::DriverInterfaceFunction,
                Observed::Null,
                unresolved.join(" and "),
            );
        }
    }

    pub(super) fn physical_look_up(
        &mut self,
        of_instance: &Answers,
        of_physical_device: Option<&Answers>,
    ) {
        let Some(of_physical_device) = of_physical_device else {
            let text = "there is no vk_icdGetPhysicalDeviceProcAddr".into();
            return self.fault_of_interface(
                Rule::DriverWithoutPhysicalLookUp,
                Observed::Null,
                text,
            );
        };
        let answers = of_instance.0.iter().zip(&of_physical_device.0);
        for (name, (of_instance, answer)) in self.script.names.iter().zip(answers) {
            let physical = self.names[name]
                .command()
                .filter(|command| command.level == Level::PhysicalDevice);
            // A command that the driver lacks altogether is a fault of the tables.
            let is_supported = || {
                matches!(of_instance, Answer::Code(_))
                    && self.table_rule(name, Query::Instance).map(Rule::expect)
                        == Some(Expect::Pointer)
            };
            let (rule, observed) = match (physical, answer) {
                // The loader's documents disagree on core commands, and a loader takes those from elsewhere.
                (Some(command), Answer::Null) if command.core.is_none() && is_supported() => {
                    (Rule::DriverPhysicalLookUpLacks, Observed::Null)
                }
                (None, Answer::Code(_) | Answer::NotCode)
                    if !self.configured.may_be_newer_name(self.names[name].kind) =>
                {
                    (Rule::DriverPhysicalLookUpLeaks, Observed::Pointer)
                }
                _ => continue,
            };
            self.fault(
                name,
                Query::Instance,
                rule,
                observed,
                "from vk_icdGetPhysicalDeviceProcAddr".to_owned(),
            );
        }
    }

    pub(super) fn loader_magic(&mut self, objects: &[(String, u32)]) {
        let mut wrong =
            Vec::from_iter(objects.iter().filter(|(_, word)| *word != ICD_LOADER_MAGIC));
        wrong.dedup_by_key(|(command, _)| command);
        for (command, word) in wrong {
            let text = format!("the object that it gives begins with {word:#x}");
            self.fault_of(
                command,
                Query::NullInstance,
                Rule::DriverLoaderMagic,
                Observed::WrongOutput,
                text,
            );
        }
    }
}
