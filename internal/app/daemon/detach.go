package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/acre-emulator/acre/internal/controls/control"
)

// maxLogBytes is the size at which a start sets the log aside.
const maxLogBytes = 8 << 20

// Detach runs [Up] as a process of its own, which logs to the data folder, and returns once ready has.
// If ready fails, the instance is stopped again.
func Detach(ctx context.Context, config Config, ready Ready) error {
	if err := errors.Join(config.Check(), config.Storage.Check()); err != nil {
		return err
	}
	if err := config.Folder.Create(); err != nil {
		return err
	}
	path := config.Folder.Log()
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogBytes {
		_ = os.Rename(path, path+".old") // at worst it goes on growing
	}
	log, err := os.OpenFile(path, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	process, err := spawn("up", config, func(command *exec.Cmd) {
		command.Stderr, command.Dir, command.SysProcAttr = log, string(config.Folder), apartFromTerminal()
	})
	if err != nil {
		return err
	}
	keep := context.AfterFunc(ctx, func() { _ = process.Process.Kill() })
	err = process.awaitReport()
	keep()
	if err != nil {
		if exit := process.Wait(); errors.Is(err, errNoReport) {
			return fmt.Errorf("%w (%w): see %s", err, exit, path)
		}
		return err
	}
	client, err := config.Folder.Find(ctx)
	if err != nil {
		return err
	}
	if err = ready(ctx, client); err != nil && client.Shutdown(context.WithoutCancel(ctx)) == nil {
		_ = process.Wait()
	}
	return err
}

// RunDetached is the process that [Detach] starts.
func RunDetached(ctx context.Context) error {
	return asChild(func(config Config, ready func()) error {
		return Up(ctx, config, func(context.Context, *control.Client) error {
			ready()
			return nil
		})
	})
}
