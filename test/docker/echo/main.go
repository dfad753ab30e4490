// Echo prints its input once that has ended. With an argument, it exits with 3.
package main

import (
	"io"
	"os"
)

func main() {
	input, err := io.ReadAll(os.Stdin)
	if err != nil || len(os.Args) > 1 {
		os.Exit(3)
	}
	_, _ = os.Stdout.Write(input)
}
