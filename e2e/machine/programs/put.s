# Sends the byte in BL to COM1, once that can take it. AL and DX are lost.
        .set COM1_DATA, 0x3f8
        .set COM1_STATUS, 0x3fd
        .set TRANSMITTER_EMPTY, 0x20

put:    mov $COM1_STATUS, %dx
1:      in %dx, %al
        test $TRANSMITTER_EMPTY, %al
        jz 1b
        mov $COM1_DATA, %dx
        mov %bl, %al
        out %al, %dx
        ret
