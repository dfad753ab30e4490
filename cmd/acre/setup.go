package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/client/hostsetup"
)

func setupCommand(target *target) *cobra.Command {
	command := &cobra.Command{
		Use: "setup", Short: "Make this machine trust the local CA and resolve the registries", Args: cobra.NoArgs,
		Long: `Make this machine trust the local CA and resolve the registries. It needs root, once.

Nothing under "acre run" or in "acre shell" needs it. It is for programs outside them that use the local names.`,
	}
	flags := command.Flags()
	dryRun := flags.Bool("dry-run", false, "show the changes and make none")
	undo := flags.Bool("undo", false, "take back what setup did")
	registries := flags.StringSlice("registry", nil, "`name` of a registry that does not exist yet, for the hosts file")
	root := flags.String("root", "", "change the files under this `folder` instead, and run no commands")
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		var wish *hostsetup.Wish
		if !*undo {
			if wish, err = target.ofSudoer().setupWish(command.Context(), *registries); err != nil {
				return err
			}
		}
		plan, err := hostsetup.Machine{OS: runtime.GOOS, Root: cmp.Or(*root, os.Getenv("SystemDrive")+"/")}.Plan(wish)
		if err != nil {
			return err
		}
		printPlan(plan)
		switch {
		case len(plan.Changes) == 0:
			fmt.Println("Nothing to change.")
		case *dryRun:
			fmt.Println("This was a dry run: nothing was changed.")
		default:
			return applyPlan(plan, *root == "")
		}
		return nil
	}
	return command
}

// ofSudoer makes the default data folder that of the user who typed sudo, not root's.
func (t target) ofSudoer() *target {
	if name := os.Getenv("SUDO_USER"); t.data == "" && name != "" {
		if sudoer, err := user.Lookup(name); err == nil {
			t.data = filepath.Join(sudoer.HomeDir, ".acre")
		}
	}
	return &t
}

func (t *target) setupWish(ctx context.Context, registries []string) (*hostsetup.Wish, error) {
	client, err := t.connect(ctx)
	if err != nil {
		return nil, err
	}
	status, authorities, err := t.describe(ctx, client)
	if err != nil {
		return nil, err
	}
	names, err := client.Hosts(ctx)
	if err != nil {
		return nil, err
	}
	for _, registry := range registries {
		names = append(names, hosts.Bare(status.Names().LoginServer(registry)))
	}
	slices.Sort(names)
	wish := &hostsetup.Wish{LocalCA: authorities.Local, Domain: status.RegistryDomain, DNSAddress: status.DNSAddress}
	plainName := regexp.MustCompile(`^[a-z0-9.-]+$`)
	for _, name := range append([]string{status.Names().ControlPlane()}, slices.Compact(names)...) {
		if !plainName.MatchString(name) {
			return nil, fmt.Errorf("%q is not a host name", name)
		}
		wish.Hosts = append(wish.Hosts, status.RegistryIP+" "+name)
	}
	return wish, nil
}

func printPlan(plan hostsetup.Plan) {
	for _, change := range plan.Changes {
		switch {
		case change.Command != nil:
			fmt.Println("run   ", strings.Join(change.Command, " "))
		case change.Remove:
			fmt.Println("remove", change.Path)
		default:
			fmt.Println("write ", change.Path)
			for line := range strings.Lines(change.Shown) {
				fmt.Println("        ", strings.TrimSpace(line))
			}
		}
	}
	for _, note := range plan.Notes {
		fmt.Println(note)
	}
}

func applyPlan(plan hostsetup.Plan, runCommands bool) error {
	for _, change := range plan.Changes {
		if change.Command != nil && !runCommands {
			fmt.Println("Not run, because of --root:", strings.Join(change.Command, " "))
		} else if err := change.Apply(); err != nil {
			return err
		}
	}
	fmt.Println("Done.")
	return nil
}
