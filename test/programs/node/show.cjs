/** Prints what `work` gives or throws, under `label`. */
module.exports = async function show(label, work) {
  try {
    console.log(label, await work());
  } catch (error) {
    console.log(label, 'threw', error.name, error.code);
  }
};
