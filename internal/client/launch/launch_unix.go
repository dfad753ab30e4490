//go:build unix

package launch

import (
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

var relayed = []os.Signal{syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGUSR1, syscall.SIGUSR2}

// Imitate ends this process by the signal that ended the command, if that was a request to stop.
// A shell goes on with its script after a command that merely exits with the same code.
func (e Exit) Imitate() {
	if e.signal == syscall.SIGINT || e.signal == syscall.SIGTERM || e.signal == syscall.SIGHUP || e.signal == syscall.SIGKILL {
		signal.Reset(e.signal)
		_ = syscall.Kill(os.Getpid(), e.signal)
		time.Sleep(time.Second) // another thread may be the one to get it
	}
}

// terminalSentToChild reports a signal that comes from a key, which goes to the whole foreground process group.
func terminalSentToChild(received os.Signal) bool {
	if received != syscall.SIGINT && received != syscall.SIGQUIT {
		return false
	}
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer terminal.Close()
	foreground, err := unix.IoctlGetInt(int(terminal.Fd()), unix.TIOCGPGRP)
	return err == nil && foreground == syscall.Getpgrp()
}
