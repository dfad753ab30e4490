package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
)

// ChildFlag makes a command take its orders from the acre process that started it.
const ChildFlag = "child"

// A child is another acre process. It reads its orders from standard input,
// and writes one report to standard output when it is ready or has failed.
type child struct {
	*exec.Cmd
	orders  io.WriteCloser
	reports io.Reader
}

type report struct {
	Error string `json:"error,omitempty"`
}

func spawn(command string, orders any, adjust func(*exec.Cmd)) (*child, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	c := &child{Cmd: exec.Command(self, command, "--"+ChildFlag)}
	adjust(c.Cmd)
	if c.orders, err = c.StdinPipe(); err != nil {
		return nil, err
	}
	if c.reports, err = c.StdoutPipe(); err != nil {
		return nil, err
	}
	text, err := json.Marshal(orders)
	if err != nil {
		return nil, err
	}
	if err := c.Start(); err != nil {
		return nil, fmt.Errorf("start acre %s: %w", command, err)
	}
	_, _ = c.orders.Write(text) // a child that died at once shows when its report is read
	return c, nil
}

var errNoReport = errors.New("the process ended before it was ready")

func (c *child) awaitReport() error {
	var got report
	if json.NewDecoder(c.reports).Decode(&got) != nil {
		return errNoReport
	}
	if got.Error != "" {
		return errors.New(got.Error)
	}
	return nil
}

// asChild reads the orders and calls run, which must call ready once it is. A failure before that goes to the parent.
func asChild[Orders any](run func(orders Orders, ready func()) error) error {
	var orders Orders
	if err := json.NewDecoder(os.Stdin).Decode(&orders); err != nil {
		return fmt.Errorf("--%s is for acre's own use: %w", ChildFlag, err)
	}
	reported := false
	send := func(r report) {
		reported = true
		_ = json.NewEncoder(os.Stdout).Encode(r) // a parent that has gone cannot be told
	}
	err := run(orders, func() { send(report{}) })
	if err != nil && !reported {
		send(report{Error: err.Error()})
		return nil
	}
	return err
}
