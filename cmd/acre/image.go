package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/acre-emulator/acre/internal/controls/control"
	"github.com/acre-emulator/acre/internal/registry/images"
)

// standardStream stands for standard input or output in place of a path.
const standardStream = "-"

func imageCommand(target *target) *cobra.Command {
	return parent("image", "Move images between a registry and files, with no Docker", imageLoadCommand(target), imageSaveCommand(target))
}

func imageLoadCommand(target *target) *cobra.Command {
	var name string
	command := &cobra.Command{
		Use: "load PATH REGISTRY/REPOSITORY[:TAG]", Short: "Push an OCI layout or a docker save archive, and print its digest", Args: cobra.ExactArgs(2),
		Example: "  acre image load app.tar demo12/team/app:1\n  docker save app:1 | acre image load - demo12/team/app:1",
		RunE: target.withClient(func(ctx context.Context, client *control.Client, args []string) error {
			to, err := parseImageName(args[1])
			if err != nil {
				return err
			}
			if images.IsDigest(to.reference) {
				return fmt.Errorf("%s has a digest: an image is loaded under a tag", args[1])
			}
			remote, err := to.connect(ctx, client, true)
			if err != nil {
				return err
			}
			file, err := openImageFile(ctx, args[0], name)
			if err != nil {
				return err
			}
			defer file.Close()
			if err := withProgress(file.Image, "Loading", func() error { return file.CopyTo(ctx, remote, to.reference) }); err != nil {
				return to.explain(err)
			}
			fmt.Println(file.Digest())
			return nil
		}),
	}
	command.Flags().StringVar(&name, "name", "", "`name`, tag or digest of the image to take, if PATH holds several")
	return command
}

func openImageFile(ctx context.Context, path, name string) (file *images.File, err error) {
	switch {
	case path != standardStream:
		file, err = images.Open(ctx, path, name)
	case isTerminal(os.Stdin):
		err = errors.New("standard input is a terminal: pipe an archive in, or give a path")
	default:
		file, err = images.Read(ctx, os.Stdin, name)
	}
	if errors.Is(err, images.ErrAmbiguous) {
		err = fmt.Errorf("%w with --name", err)
	}
	return file, err
}

type saveOptions struct {
	oci            bool
	platform, name string
}

func imageSaveCommand(target *target) *cobra.Command {
	var options saveOptions
	command := &cobra.Command{
		Use: "save REGISTRY/REPOSITORY[:TAG|@DIGEST] PATH", Short: "Write an image as an OCI layout, and print its digest there", Args: cobra.ExactArgs(2),
		Long: `Write an image as an OCI layout, and print its digest there.

PATH is a folder, which may be a layout already, or a file that ends in .tar, .tar.gz or .tgz.
With - the archive goes to standard output and the digest to standard error.
docker load takes an archive too, and names the image as it was named here.`,
		Example: "  acre image save --oci demo12/team/app:1 layout\n  umoci unpack --image layout:1 bundle",
		RunE: target.withClient(func(ctx context.Context, client *control.Client, args []string) error {
			from, err := parseImageName(args[0])
			if err != nil {
				return err
			}
			if args[1] == standardStream && isTerminal(os.Stdout) {
				return errors.New("standard output is a terminal: redirect it, or give a path")
			}
			remote, err := from.connect(ctx, client, false)
			if err != nil {
				return err
			}
			return from.explain(options.save(ctx, remote, from, args[1]))
		}),
	}
	flags := command.Flags()
	flags.BoolVar(&options.oci, "oci", false, "convert Docker's media types to OCI's, which changes the digest of the copy")
	flags.StringVar(&options.platform, "platform", "", "take only this `os/arch[/variant]` of a multi-platform image")
	flags.StringVar(&options.name, "name", "", "the image's `name` in the layout (default its tag, or latest)")
	return command
}

func (o saveOptions) save(ctx context.Context, source images.Source, from imageName, path string) error {
	reference := from.reference
	image, err := images.Resolve(ctx, source, reference, images.Selection{Platform: o.platform})
	if err == nil && o.oci {
		image, err = image.AsOCI()
	}
	if err != nil {
		return err
	}
	image.DockerName = from.forDocker(o.name)
	if images.IsDigest(reference) {
		reference = defaultTag
	}
	name, report := cmp.Or(o.name, reference), os.Stdout
	write := func() error { return image.Save(ctx, path, name) }
	if path == standardStream {
		report, write = os.Stderr, func() error { return image.WriteArchive(ctx, os.Stdout, name) }
	}
	if err := withProgress(image, "Saving", write); err != nil {
		return err
	}
	_, err = fmt.Fprintln(report, image.Digest())
	return err
}

// withProgress shows a bar while move runs, if there is a terminal to show it on.
func withProgress(image *images.Image, verb string, move func() error) error {
	if !isTerminal(os.Stderr) || image.Size() == 0 {
		return move()
	}
	bar := progressbar.DefaultBytes(image.Size(), verb)
	defer bar.Exit() //nolint:errcheck // a bar that cannot be drawn fails nothing
	image.Progress = func(bytes int64) { _ = bar.Add64(bytes) }
	return move()
}

func isTerminal(file *os.File) bool {
	return term.IsTerminal(int(file.Fd()))
}
