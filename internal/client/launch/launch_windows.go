package launch

import "os"

var relayed = []os.Signal{os.Interrupt}

// Become is [Run]: Windows cannot replace a process.
func Become(args, environ []string) (int, error) { return Run(args, environ) }

// terminalSentToChild is always true, because Ctrl-C goes to every process on the console.
func terminalSentToChild(os.Signal) bool { return true }
