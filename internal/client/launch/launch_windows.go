package launch

import "os"

var relayed = []os.Signal{os.Interrupt}

// Imitate does nothing: on Windows the exit code says all.
func (Exit) Imitate() {}

// terminalSentToChild is always true, because Ctrl-C goes to every process on the console.
func terminalSentToChild(os.Signal) bool { return true }
