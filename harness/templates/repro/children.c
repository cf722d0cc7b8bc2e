#define OF_DEVICE(command) ((PFN_##command)GET(instance, vkGetDeviceProcAddr)(device, #command))
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkCommandPoolCreateInfo pool_info = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = graphics_family(instance, physical_device)};
    OF_DEVICE(vkGetDeviceQueue)(device, pool_info.queueFamilyIndex, 0, &queue);
    check(OF_DEVICE(vkCreateCommandPool)(device, &pool_info, NULL, &pool), "vkCreateCommandPool");
    VkCommandBufferAllocateInfo allocation = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = pool, .commandBufferCount = 1};
    check(OF_DEVICE(vkAllocateCommandBuffers)(device, &allocation, &commands), "vkAllocateCommandBuffers");
