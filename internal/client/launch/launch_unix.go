//go:build unix

package launch

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

var relayed = []os.Signal{syscall.SIGINT, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGUSR1, syscall.SIGUSR2}

// Become is [Run] for a caller with nothing left to do. It replaces this process, and returns only if it cannot.
func Become(args, environ []string) (int, error) {
	path, err := exec.LookPath(args[0])
	if err == nil {
		err = fmt.Errorf("%s: %w", path, syscall.Exec(path, args, environ))
	}
	return failureCode(err), err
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
