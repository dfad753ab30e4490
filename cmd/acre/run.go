package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/app/daemon"
	"github.com/acre-emulator/acre/internal/app/emulator"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/launch"
	"github.com/acre-emulator/acre/internal/controls/control"
)

func runCommand(t *target) *cobra.Command {
	command := &cobra.Command{
		Use:   "run [flags] -- COMMAND [ARG...]",
		Short: "Run a command whose Azure is the emulator",
		Long: `Run a command whose Azure is the emulator: az, Terraform and the SDKs need no change.

With no instance running, a throwaway one lives for as long as the command does.
The flags from --listen on are for that instance, whose ports are free ones unless given.`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("say what to run, as in: acre run -- az acr list")
			}
			return nil
		},
	}
	command.Flags().SetInterspersed(false)
	direct := addDirectFlag(command)
	seedPath := addSeedFlag(command)
	server := addServerFlags(command.Flags(), t, emulator.Local())
	command.RunE = func(command *cobra.Command, args []string) error {
		seed, err := readSeed(*seedPath)
		if err != nil {
			return err
		}
		run := func(t *target, seed seedFile, start func(args, environ []string) (int, error)) error {
			client, err := t.connect(command.Context())
			if err != nil {
				return err
			}
			if err := seed.apply(command.Context(), client, io.Discard); err != nil {
				return err
			}
			variables, err := t.environment(command.Context(), client, *direct)
			if err != nil {
				return err
			}
			code, err := start(args, clientenv.Apply(os.Environ(), variables))
			if err != nil {
				fmt.Fprintln(os.Stderr, "acre:", err)
			}
			return exitCode(code)
		}
		// ACRE_SEED was meant for the start of a running instance, and must not undo what commands have changed since.
		var asked seedFile
		if command.Flag("seed").Changed {
			asked = seed
		}
		if err := run(t, asked, launch.Become); !errors.Is(err, instance.ErrNotRunning) {
			return err
		}
		config, err := server.resolve()
		if err != nil {
			return err
		}
		fmt.Fprintln(os.Stderr, "acre: no instance is running, so this command gets a throwaway one")
		return daemon.WithThrowaway(command.Context(), config, func(folder instance.Folder) error {
			return run(&target{data: string(folder)}, seed, launch.Run)
		})
	}
	return command
}

func envCommand(target *target) *cobra.Command {
	command := &cobra.Command{
		Use: "env", Short: "Print the environment that `acre run` gives a command", Args: cobra.NoArgs,
		Example: `  eval "$(acre env)"
  acre env --format fish | source
  acre env --format powershell | Invoke-Expression
  acre env --format github >> "$GITHUB_ENV"`,
	}
	direct := addDirectFlag(command)
	format := command.Flags().String("format", usersShell(), "one of "+strings.Join(clientenv.Formats(), ", "))
	_ = command.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(clientenv.Formats(), cobra.ShellCompDirectiveNoFileComp))
	command.RunE = target.withClient(func(ctx context.Context, client *control.Client, _ []string) error {
		variables, err := target.environment(ctx, client, *direct)
		if err != nil {
			return err
		}
		script, err := clientenv.Format(*format, variables)
		fmt.Print(script)
		return err
	})
	return command
}

func usersShell() string {
	switch shell := os.Getenv("SHELL"); {
	case filepath.Base(shell) == "fish":
		return "fish"
	case shell == "" && runtime.GOOS == "windows":
		return "powershell"
	}
	return "sh"
}

func addDirectFlag(command *cobra.Command) *bool {
	return command.Flags().Bool("direct", false, "use the local names, with no proxy")
}

func (t *target) environment(ctx context.Context, client *control.Client, direct bool) ([]clientenv.Variable, error) {
	status, authorities, err := t.describe(ctx, client)
	if err != nil {
		return nil, err
	}
	request := clientenv.Request{
		Mode: clientenv.Proxied, Status: status, Authorities: authorities, Dir: instance.Folder(status.DataDir).Clients(), Getenv: os.Getenv,
	}
	if direct {
		request.Mode = clientenv.Direct
	}
	variables, err := clientenv.Prepare(request)
	// An acre command among the client's own must find this same instance.
	if t.controlURL != "" {
		return append(variables, clientenv.Variable{Name: "ACRE_CONTROL_URL", Value: t.controlURL},
			clientenv.Variable{Name: "ACRE_CONTROL_SECRET", Value: t.controlSecret}), err
	}
	return append(variables, clientenv.Variable{Name: "ACRE_DATA", Value: status.DataDir}), err
}
