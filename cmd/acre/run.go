package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/app/daemon"
	"github.com/acre-emulator/acre/internal/app/emulator"
	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/client/launch"
	"github.com/acre-emulator/acre/internal/client/logins"
	"github.com/acre-emulator/acre/internal/client/session"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const aboutThrowaway = `With no instance running, a throwaway one lives for as long as the command does.
The flags from --listen on are for that instance, whose ports are free ones unless given; --offline holds either way.`

func runCommand(t *target) *cobra.Command {
	command := &cobra.Command{
		Use:   "run [flags] -- COMMAND [ARG...]",
		Short: "Run a command whose Azure is the emulator",
		Long:  "Run a command whose Azure is the emulator: az, Docker, Terraform and the SDKs need no change.\n\n" + aboutThrowaway,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("say what to run, as in: acre run -- az acr list")
			}
			return nil
		},
	}
	command.Flags().SetInterspersed(false)
	direct := addDirectFlag(command)
	azureNames := command.Flags().Bool("azure-names", false, "answer with Azure's names, such as NAME.azurecr.io for a login server")
	runner := newRunner(command, t)
	command.RunE = func(_ *cobra.Command, args []string) error {
		runner.direct, runner.azureNames = *direct, *azureNames
		return runner.run(func(s *session.Session) (launch.Exit, error) {
			return launch.Run(command.Context(), args, clientenv.Apply(os.Environ(), s.Variables))
		})
	}
	return command
}

func shellCommand(t *target) *cobra.Command {
	command := &cobra.Command{
		Use: "shell", Short: "Open your shell with the emulator as its Azure", Args: cobra.NoArgs,
		Long: "Open your shell as under `acre run --azure-names`. Leaving it undoes everything.\n\n" + aboutThrowaway,
	}
	runner := newRunner(command, t)
	runner.azureNames = true
	command.RunE = func(*cobra.Command, []string) error {
		return runner.run(func(s *session.Session) (launch.Exit, error) {
			args, variables, err := s.Shell()
			if err != nil {
				return launch.Exit{Code: 1}, err
			}
			fmt.Fprintln(os.Stderr, "acre is on: in this shell, Azure and NAME.azurecr.io are the emulator. Type exit to leave.")
			if s.NoEngine != nil {
				fmt.Fprintln(os.Stderr, "acre: no Docker engine answers; once one does, open the shell again, or docker will go to the real service")
			}
			defer fmt.Fprintln(os.Stderr, "acre is off.")
			return launch.Run(command.Context(), args, clientenv.Apply(os.Environ(), append(s.Variables, variables...)))
		})
	}
	return command
}

// runner starts a command in a session, with the running instance or a throwaway one.
type runner struct {
	command            *cobra.Command
	server             *serverFlags
	seedPath           *string
	direct, azureNames bool
}

type startFunc func(*session.Session) (launch.Exit, error)

func newRunner(command *cobra.Command, t *target) *runner {
	return &runner{command: command, seedPath: addSeedFlag(command), server: addServerFlags(command.Flags(), t, emulator.Local())}
}

func (r *runner) run(start startFunc) error {
	ctx := r.command.Context()
	exit, err := r.runOnAnInstance(ctx, start)
	if signal, stopped := errors.AsType[stopSignal](context.Cause(ctx)); stopped && err != nil && exit.Code == 0 { // before the command began
		exit, err = launch.BySignal(signal.Signal), nil
	}
	if err != nil && exit.Code == 0 {
		return err
	} else if err != nil {
		fmt.Fprintln(os.Stderr, "acre:", err)
	}
	return exitCode(exit.Code)
}

func (r *runner) runOnAnInstance(ctx context.Context, start startFunc) (exit launch.Exit, err error) {
	seed, err := readSeed(*r.seedPath)
	if err != nil {
		return exit, err
	}
	client, err := r.server.target.connect(ctx)
	if err == nil {
		// ACRE_SEED was meant for the start of a running instance, and must not undo what commands have changed since.
		if !r.command.Flag("seed").Changed {
			seed = seedFile{}
		}
		exit, err = r.inSession(ctx, r.server.target, client, seed, start)
		exit.Imitate()
		return exit, err
	} else if !errors.Is(err, instance.ErrNotRunning) {
		return exit, err
	}
	config, err := r.server.resolve()
	if err != nil {
		return exit, err
	}
	fmt.Fprintln(os.Stderr, "acre: no instance is running, so this command gets a throwaway one")
	err = daemon.WithThrowaway(ctx, config, func(folder instance.Folder, client *control.Client) (err error) {
		exit, err = r.inSession(ctx, &target{data: string(folder)}, client, seed, start)
		return err
	})
	return exit, err
}

func (r *runner) inSession(ctx context.Context, t *target, client *control.Client, seed seedFile, start startFunc) (launch.Exit, error) {
	if err := seed.apply(ctx, client, io.Discard); err != nil {
		return launch.Exit{}, err
	}
	request, err := t.environment(ctx, client, r.direct)
	if err != nil {
		return launch.Exit{}, err
	}
	s, err := session.Open(ctx, session.Config{
		Request: request, AzureNames: r.azureNames, Offline: r.server.config.Offline,
		Throwaway: t != r.server.target, Remote: t.controlURL != "", Warnings: os.Stderr,
	})
	if err != nil {
		return launch.Exit{}, err
	}
	defer func() {
		if err := s.Close(); err != nil { // the command's exit code stands
			fmt.Fprintln(os.Stderr, "acre: warning:", err)
		}
	}()
	s.Variables = append(s.Variables, t.variables(request.Status)...)
	return start(s)
}

func credentialHelperCommand() *cobra.Command {
	return &cobra.Command{
		Use: logins.HelperCommand + " STATE TOOL ACTION", Hidden: true, Args: cobra.ExactArgs(3), DisableFlagParsing: true,
		RunE: func(command *cobra.Command, args []string) error {
			if err := logins.ServeHelper(command.Context(), args[0], args[1], args[2], os.Stdin, os.Stdout); err != nil {
				fmt.Println(err) // where the protocol wants it
				return exitCode(1)
			}
			return nil
		},
	}
}
