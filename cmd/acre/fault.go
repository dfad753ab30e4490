package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/acre-emulator/acre/internal/base/wire"
	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/controls/faults"
)

func faultCommand(target *target) *cobra.Command {
	command := parent("fault", "Make chosen requests fail, stall or be throttled",
		faultAddCommand(target),
		faultListCommand(target),
		&cobra.Command{
			Use: "remove ID", Short: "Remove one fault", Args: cobra.ExactArgs(1),
			RunE: target.withClient(func(ctx context.Context, client *control.Client, args []string) error {
				id, err := strconv.ParseInt(args[0], 10, 64)
				if err != nil {
					return fmt.Errorf("%q is not a fault's id: see `acre fault list`", args[0])
				}
				return client.RemoveFault(ctx, id)
			}),
		},
		&cobra.Command{
			Use: "clear", Short: "Remove every fault", Args: cobra.NoArgs,
			RunE: target.withClient(func(ctx context.Context, client *control.Client, _ []string) error { return client.ClearFaults(ctx) }),
		},
		&cobra.Command{
			Use: "rate-limits on|off", Short: "Enforce ACR's rate limits for each SKU, or stop",
			ValidArgs: []string{"on", "off"}, Args: cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
			RunE: target.withClient(func(ctx context.Context, client *control.Client, args []string) error {
				if args[0] == "on" {
					noteIfShared(ctx, client, "each data-plane replica counts calls for itself, so N replicas allow N times the limit")
				}
				return client.SetRateLimits(ctx, args[0] == "on")
			}),
		},
	)
	command.Aliases = []string{"faults"}
	return command
}

func faultAddCommand(target *target) *cobra.Command {
	var rule faults.Rule
	command := &cobra.Command{
		Use: "add EFFECT", Short: "Add a fault", Args: cobra.ExactArgs(1),
		Long: `Add a fault. The effect is one of:

  status          answer with --status, and with --retry-after if given
  latency         wait for --delay first
  cut             drop the connection in the middle of a blob
  slow-operation  keep an ARM operation running for --delay
  fail-operation  make an ARM operation fail
  role-delay      make a new role assignment count only after --delay`,
		Example: `  acre fault add status --status 429 --retry-after 2s --operation GetManifest --times 3
  acre fault add cut --repository 'team/*' --probability 0.2 --random-seed 7`,
		RunE: target.withClient(func(ctx context.Context, client *control.Client, args []string) error {
			rule.Effect = faults.Effect(args[0])
			fault, err := client.AddFault(ctx, rule)
			if err == nil {
				fmt.Printf("Added fault %d.\n", fault.ID)
			}
			return err
		}),
	}
	for _, effect := range faults.Effects() {
		command.ValidArgs = append(command.ValidArgs, string(effect))
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar((*string)(&rule.Plane), "plane", "", "match only this `plane`: control or data")
	flags.StringVar(&rule.Registry, "registry", "", "match only this registry's `name`; a final * matches any ending, here and below")
	flags.StringVar(&rule.Repository, "repository", "", "match only this repository's `name`")
	flags.StringVar(&rule.Method, "method", "", "match only this HTTP `method`")
	flags.StringVar(&rule.Operation, "operation", "", "match only this operation's `name`, as acre logs shows it")
	flags.Int64Var(&rule.Times, "times", 0, "act this many times (default without end)")
	flags.Float64Var(&rule.Probability, "probability", 0, "act on this share of the matches (default all)")
	flags.Uint64Var(&rule.Seed, "random-seed", 0, "decides which matches --probability picks")
	flags.IntVar(&rule.Status, "status", 0, "HTTP status: 408, 429 or a 5xx")
	flags.TextVar(&rule.RetryAfter, "retry-after", wire.Duration(0), "`duration` to send as Retry-After")
	flags.TextVar(&rule.Delay, "delay", wire.Duration(0), "`duration` of the delay")
	flags.Int64Var(&rule.AfterBytes, "after-bytes", 0, "where to cut (default half-way)")
	return command
}

func faultListCommand(target *target) *cobra.Command {
	command := &cobra.Command{Use: "list", Short: "Show the faults and how often each has acted", Args: cobra.NoArgs}
	asJSON := command.Flags().Bool("json", false, "print JSON")
	command.RunE = target.withClient(func(ctx context.Context, client *control.Client, _ []string) error {
		state, err := client.Faults(ctx)
		if err != nil {
			return err
		}
		if *asJSON {
			return printJSON(state)
		}
		rows := [][]string{{"ID", "MATCHED", "ACTED", "RULE"}}
		for _, fault := range state.Faults {
			rule, err := json.Marshal(fault.Rule)
			if err != nil {
				return err
			}
			rows = append(rows, []string{fmt.Sprint(fault.ID), fmt.Sprint(fault.Matched), fmt.Sprint(fault.Acted), string(rule)})
		}
		printTable("", rows...)
		if state.RateLimits {
			fmt.Println("Rate limits are on.")
		}
		return nil
	})
	return command
}
