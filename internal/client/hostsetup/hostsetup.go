// Package hostsetup makes a machine trust an instance's local CA and resolve its domain.
//
// It works out a list of changes, which can be shown before any is made. It only ever adds
// files of its own and one marked block in the hosts file, so the machine's resolver stays what it was.
package hostsetup

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

// marker is in every file of text that setup writes, which is how undo knows them.
const marker = "# Written by `acre setup`; `acre setup --undo` removes it."

// Machine is the machine to change.
type Machine struct {
	// OS is as in runtime.GOOS.
	OS string
	// Root is the folder that stands for the machine's root.
	Root string
}

// Wish is what the machine should be set up for.
type Wish struct {
	LocalCA string
	Domain  string
	// DNSAddress is the host:port of the instance's DNS server.
	DNSAddress string
	// Hosts are the lines for a hosts file, which cannot express a whole domain.
	Hosts []string
}

// Change is a file to write or remove, or a command to run.
type Change struct {
	Path string
	// Text is what the file is to hold. Remove says that it is to go instead.
	Text   string
	Remove bool
	// Shown is the part of Text that is worth showing.
	Shown   string
	Command []string
}

// Plan is the changes to make, in order, and what the user should know about them.
type Plan struct {
	Changes []Change
	Notes   []string
}

// Plan returns what it takes to get from the machine's present state to the wish. A nil wish undoes every earlier one.
func (m Machine) Plan(wish *Wish) (Plan, error) {
	var plan Plan
	if wish != nil {
		if err := checkAuthority(wish); err != nil {
			return plan, err
		}
	}
	m.planTrust(&plan, wish)
	err := m.planNames(&plan, wish)
	return plan, err
}

// checkAuthority is the last guard on what the whole machine comes to trust.
func checkAuthority(wish *Wish) error {
	block, rest := pem.Decode([]byte(wish.LocalCA))
	if block == nil || strings.TrimSpace(string(rest)) != "" {
		return errors.New("the instance did not give exactly one CA certificate")
	}
	authority, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return err
	}
	domains := authority.PermittedDNSDomains
	tooWide := func(name string) bool { return name != "localhost" && name != wish.Domain || hosts.IsAzure("x."+name) }
	if len(domains) == 0 || len(authority.PermittedIPRanges) == 0 || slices.ContainsFunc(domains, tooWide) {
		return fmt.Errorf("refusing to trust a CA that can sign more than loopback and %s", wish.Domain)
	}
	return nil
}

func (m Machine) path(path string) string { return filepath.Join(m.Root, filepath.FromSlash(path)) }

func (m Machine) has(path string) bool {
	_, err := os.Stat(m.path(path))
	return err == nil
}

// read returns "" for a file that is missing or unreadable.
func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

// set adds what makes a file of setup's own hold text, or be gone if that is empty, and reports whether that is anything.
func (p *Plan) set(path, text, shown string) bool {
	if read(path) == text {
		return false
	}
	p.Changes = append(p.Changes, Change{Path: path, Text: text, Remove: text == "", Shown: shown})
	return true
}

func (p *Plan) run(command ...string) {
	p.Changes = append(p.Changes, Change{Command: command})
}

// Apply makes the change.
func (c Change) Apply() error {
	var err error
	switch {
	case c.Command != nil:
		if output, err := exec.Command(c.Command[0], c.Command[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%s failed, so run it yourself: %w: %s", strings.Join(c.Command, " "), err, output)
		}
	case c.Remove:
		err = os.Remove(c.Path)
	default:
		err = writeInPlace(c.Path, c.Text)
	}
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w: run this with sudo, or as an administrator", err)
	}
	return err
}

// writeInPlace keeps the file itself: a hosts file may be a mount point or a link, and has an owner and labels.
// It is never empty meanwhile.
func writeInPlace(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o644)
	if err != nil {
		return err
	}
	if _, err = file.WriteString(text); err == nil {
		err = file.Truncate(int64(len(text)))
	}
	return errors.Join(err, file.Close())
}
