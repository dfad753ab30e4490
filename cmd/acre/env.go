package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/app/instance"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/controls/control"
)

func envCommand(target *target) *cobra.Command {
	command := &cobra.Command{
		Use: "env", Short: "Print the environment for az, Terraform and the SDKs", Args: cobra.NoArgs,
		Long: `Print the environment that "acre run" gives az, Terraform and the SDKs.

It does not cover Docker, which would still take NAME.azurecr.io to the real service: for that, use "acre shell" or "acre run".`,
		Example: `  eval "$(acre env)"
  acre env --format fish | source
  acre env --format powershell | Invoke-Expression
  acre env --format github >> "$GITHUB_ENV"`,
	}
	direct := addDirectFlag(command)
	format := command.Flags().String("format", usersShell(), "one of "+strings.Join(clientenv.Formats(), ", "))
	_ = command.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(clientenv.Formats(), cobra.ShellCompDirectiveNoFileComp))
	command.RunE = target.withClient(func(ctx context.Context, client *control.Client, _ []string) error {
		request, err := target.environment(ctx, client, *direct)
		if err != nil {
			return err
		}
		variables, err := clientenv.Prepare(request)
		if err != nil {
			return err
		}
		script, err := clientenv.Format(*format, append(variables, target.variables(request.Status)...))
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

// environment gathers what a client's environment is made from.
func (t *target) environment(ctx context.Context, client *control.Client, direct bool) (clientenv.Request, error) {
	status, authorities, err := t.describe(ctx, client)
	request := clientenv.Request{
		Mode: clientenv.Proxied, Status: status, Authorities: authorities, Dir: instance.Folder(status.DataDir).Clients(), Getenv: os.Getenv,
	}
	if direct {
		request.Mode = clientenv.Direct
	}
	return request, err
}

// variables let an acre command among the client's own find this same instance.
func (t *target) variables(status control.Status) []clientenv.Variable {
	if t.controlURL != "" {
		return []clientenv.Variable{{Name: "ACRE_CONTROL_URL", Value: t.controlURL}, {Name: "ACRE_CONTROL_SECRET", Value: t.controlSecret}}
	}
	return []clientenv.Variable{{Name: "ACRE_DATA", Value: status.DataDir}}
}
