// Acre is Azure Container Registry on your own machine. Run `acre help` for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/acre-emulator/acre/internal/app/daemon"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/base/version"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// exitCode ends the program with a status, when all there is to say has been said.
type exitCode int

func (e exitCode) Error() string { return fmt.Sprintf("exit status %d", int(e)) }

// stopSignal is the cause of the end of a command's context.
type stopSignal struct{ syscall.Signal }

func (s stopSignal) Error() string { return s.String() }

// Is keeps it an ordinary cancellation to code that returns the cause.
func (stopSignal) Is(err error) bool { return err == context.Canceled }

// untilStopped returns a context that ends at the first request to stop. A second Ctrl-C does not wait.
func untilStopped() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		cancel(stopSignal{(<-signals).(syscall.Signal)})
		signal.Stop(signals)
	}()
	return ctx
}

func main() {
	err := newRootCommand().ExecuteContext(untilStopped())
	if code, ok := errors.AsType[exitCode](err); ok {
		os.Exit(int(code))
	}
	if err != nil {
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintln(os.Stderr, "acre:", printable(strings.TrimSpace(line)))
		}
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	target := new(target)
	root := &cobra.Command{
		Use:   "acre",
		Short: "Azure Container Registry on your own machine",
		Long: `Azure Container Registry on your own machine.

  acre shell                  # your shell, with the emulator as its Azure
  acre run -- az acr list     # the same for one command
  acre up --detach            # an instance that keeps its data, for both to use

Every flag can be set by a variable: ACRE_DATA for --data, ACRE_ARM_PORT for --arm-port.`,
		Version:           version.String(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error { return readVariables(command.Flags()) },
	}
	flags := root.PersistentFlags()
	flags.StringVar(&target.data, "data", "", "data `folder` (default ~/.acre)")
	flags.StringVar(&target.controlURL, "control-url", "", "use the instance at this `URL`, not the data folder's")
	flags.StringVar(&target.controlSecret, "control-secret", "", "`secret` that guards the control port beyond loopback (default random)")

	cobra.EnableCommandSorting = false
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Run the emulator:", []*cobra.Command{
			upCommand(target), downCommand(target), statusCommand(target), healthCommand(), controlPlaneCommand(target), dataPlaneCommand(target),
		}},
		{"Use it:", []*cobra.Command{
			shellCommand(target), runCommand(target), envCommand(target), imageCommand(target), setupCommand(target), doctorCommand(target),
		}},
		{"Steer a test:", []*cobra.Command{
			logsCommand(target), seedCommand(target), resetCommand(target), snapshotCommand(target),
			faultCommand(target), clockCommand(target), secretCommand(target),
		}},
		{"Look after the data:", []*cobra.Command{gcCommand(target), verifyCommand(target)}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(credentialHelperCommand(), &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) { fmt.Println("acre version", version.String()) },
	})
	return root
}

// readVariables gives each flag that is not on the command line the value of its ACRE_* variable.
// Such a flag does not count as changed.
func readVariables(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		name := "ACRE_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !flag.Changed && flag.Name != daemon.ChildFlag && flag.Name != "help" && flag.Name != "version" {
			if invalid := flag.Value.Set(value); invalid != nil {
				err = errors.Join(err, fmt.Errorf("%s=%q: %w", name, value, invalid))
			}
		}
	})
	return err
}

// target is the instance that a command is about.
type target struct {
	data, controlURL, controlSecret string
}

func (t *target) folder() (instance.Folder, error) {
	return instance.Resolve(t.data)
}

// connect returns a client of the running instance, or [instance.ErrNotRunning].
func (t *target) connect(ctx context.Context) (*control.Client, error) {
	if t.controlURL != "" {
		return control.NewClient(t.controlURL, t.controlSecret, nil), nil
	}
	folder, err := t.folder()
	if err != nil {
		return nil, err
	}
	return folder.Find(ctx)
}

// withClient makes the body of a command that needs the running instance.
func (t *target) withClient(run func(ctx context.Context, client *control.Client, args []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		client, err := t.connect(command.Context())
		if err != nil {
			return err
		}
		return run(command.Context(), client, args)
	}
}

// parent returns a command that only holds others. Unlike cobra's default, it fails on one that it does not know.
func parent(use, short string, commands ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(c *cobra.Command, _ []string) error { return c.Help() }}
	command.AddCommand(commands...)
	return command
}
