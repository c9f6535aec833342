// The browser's own slider, which screen readers know and arrow keys move by exactly one step.
{
  const show = (slider) => { slider.closest(".lever").querySelector("b").textContent = slider.value; };
  const binding = Object.assign(new Shiny.InputBinding(), {
    find: (scope) => $(scope).find(".lever input"),
    getValue: (slider) => slider.valueAsNumber,
    getRatePolicy: () => ({ policy: "debounce", delay: 120 }),
    subscribe(slider, tell) {
      $(slider).on("input.lever", () => { show(slider); tell(true); });
    },
    unsubscribe: (slider) => $(slider).off(".lever"),
    receiveMessage(slider, message) {
      slider.max = message.max;
      slider.value = message.value;
      $(slider).trigger("input");
    },
  });
  Shiny.inputBindings.register(binding, "hiv2sim.lever");
}
