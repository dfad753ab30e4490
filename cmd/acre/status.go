package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
	"github.com/acre-emulator/acre/internal/controls/control"
)

func statusCommand(target *target) *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Show where the instance is and how to sign in", Args: cobra.NoArgs}
	asJSON := command.Flags().Bool("json", false, "print everything, secrets included, as JSON")
	command.RunE = target.withClient(func(ctx context.Context, client *control.Client, _ []string) error {
		status, _, err := target.describe(ctx, client)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(status)
		}
		printTable("", append(addressRows(status),
			[]string{"Local CA", status.CAFile},
			[]string{"Tenant", status.TenantID},
			[]string{"Subscription", status.SubscriptionID},
			[]string{"Client", status.ClientID + " (--json shows its secret)"},
			[]string{"Clock", formatClock(status.Clock)},
			[]string{"Processes", fmt.Sprintf("control plane %d, data plane %d", status.PIDs.ControlPlane, status.PIDs.DataPlane)},
		)...)
		if status.PIDs.DataPlane == 0 {
			return errors.New("the data plane does not answer")
		}
		return nil
	})
	return command
}

// noteIfShared says what a control cannot do on an instance that may have replicas.
// One that does not answer is for the command itself to report.
func noteIfShared(ctx context.Context, client *control.Client, note string) {
	if status, err := client.Status(ctx); err == nil && status.Shared {
		fmt.Fprintln(os.Stderr, "acre:", note)
	}
}

func addressRows(status control.Status) [][]string {
	return [][]string{
		{"Registries", "<name>." + status.RegistryDomain + ":" + strconv.Itoa(status.RegistryPort)},
		{"ARM and Entra", status.ARMEndpoint},
		{"Portal and proxy", status.ControlURL},
		{"DNS", status.DNSAddress},
		{"Data", status.DataDir},
	}
}

// describe returns the status with this machine's paths in it. For an instance elsewhere it first saves the CA here.
func (t *target) describe(ctx context.Context, client *control.Client) (status control.Status, authorities control.Authorities, err error) {
	folder, err := t.folder()
	if err != nil {
		return status, authorities, err
	}
	if status, err = client.Status(ctx); err != nil {
		return status, authorities, err
	}
	if authorities, err = client.Authorities(ctx); err != nil {
		return status, authorities, err
	}
	if t.controlURL != "" {
		folder = folder.Remote(t.controlURL)
		if err = folder.Create(); err == nil {
			err = atomicfile.Write(folder.CAFile(), []byte(authorities.Local), 0o644)
		}
	}
	status.DataDir, status.CAFile = string(folder), folder.CAFile()
	return status, authorities, err
}
