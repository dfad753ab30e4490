//go:build unix

package daemon

import "syscall"

// apartFromTerminal starts a process that gets none of the terminal's signals.
func apartFromTerminal() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: true}
}
