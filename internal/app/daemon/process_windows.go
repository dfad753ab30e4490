package daemon

import "syscall"

const detachedProcess = 0x00000008

// apartFromTerminal starts a process that gets none of the console's signals.
func apartFromTerminal() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP | detachedProcess}
}
