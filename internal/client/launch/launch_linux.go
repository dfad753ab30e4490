package launch

import "syscall"

// dieWithParent passes on the one signal that cannot be relayed, SIGKILL.
func dieWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
