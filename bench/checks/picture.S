    .section .rodata
    .globl picture, picture_end
picture:
    .incbin "../../docs/images/screenshot.png"
picture_end:
